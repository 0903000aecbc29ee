"""Prints, as JSON, the widest vector of doubles in the machine code of every hot loop. The cache must be empty."""

import json
import re

from hpcfiber.solver.kernels import baseline, observation, pointwise, runge_kutta, survey, transport

HOT = {
    transport: "_to_polar _hold_fixed _first_order _predict _reconstruct _correct _add_source _from_polar",
    survey: "_prepare_row",
    pointwise: "multiply taylor_phase linear_factor kerr_rotation",
    baseline: "central_differences apply_operator",
    runge_kutta: "stage relative_error mixed_power modulate steepen",
    observation: "_peak observe_field observe_spectrum",
}


def loops(ir):
    """For each innermost loop of one block that does arithmetic on doubles, how many it takes at a time."""
    for label, body in re.findall(r'^([\w.$"-]+):[^\n]*\n(.*?)(?=^[\w.$"-]+:|^})', ir, re.MULTILINE | re.DOTALL):
        if re.search(rf"br i1 .*label %{re.escape(label)}(,|\n)", body) and re.search(r"= f(mul|add|sub|div) ", body):
            yield max(map(int, re.findall(r"= f(?:mul|add|sub|div) [a-z ]*<(\d+) x double>", body)), default=1)


if __name__ == "__main__":
    found = {}
    for module, names in HOT.items():
        for name in names.split():
            for number, ir in enumerate(getattr(module, name).inspect_llvm().values()):
                found[f"{name} {number}"] = sorted(loops(ir), reverse=True)
    print(json.dumps(found))
