"""Automatic and hand-set runs of seeded problems, against an independent solver."""

import argparse
import statistics
import sys
from collections import Counter

from benchmarks.accuracy import automatic, hand_set
from benchmarks.accuracy.answers import reference_of
from benchmarks.accuracy.problems import Problem, draw
from hpcfiber.analysis.output.table import Column, Table


def is_known(problem: Problem, accuracy: float) -> bool:
    return reference_of(problem).uncertainty < accuracy / 2


def automatic_row(problems: list[Problem], accuracy: float, is_timed: bool) -> dict[str, object]:
    attempts, ratios = [], []
    for number, problem in enumerate(problems):
        right = reference_of(problem)
        attempts.append(made := automatic.attempt(problem, right, accuracy))
        line = f"{accuracy:g} {number} {problem.family}: {tuple(made.resolution)} "
        line += f"claims {made.estimate:.1e}, has {made.error:.1e}"
        if is_timed and made.is_claimed and is_known(problem, accuracy):
            ratio, cheapest = automatic.cost_ratio(made, right)
            ratios.append(ratio)
            line += f"; {ratio:.1f} times {tuple(cheapest)}"
        print(line, file=sys.stderr, flush=True)
    smooth = [each for each in attempts if not each.problem.has_shock]
    judged = [each for each in attempts if is_known(each.problem, accuracy)]
    missed = [each.error / each.estimate for each in judged if not each.is_claimed]
    unjudged = sum(each.is_claimed for each in attempts) - sum(each.is_claimed for each in judged)
    return {
        "accuracy": f"{accuracy:.0e}",
        "smooth cases that claim it": f"{sum(each.is_claimed for each in smooth)} of {len(smooth)}",
        "largest error of a claim, over the accuracy": max(each.error for each in judged if each.is_claimed) / accuracy,
        "claims without a reference": unjudged,
        "largest error of the others, over their estimate": max(missed, default=None),
        "median time over the cheapest run": statistics.median(ratios) if ratios else None,
        "90th percentile": statistics.quantiles(ratios, n=10)[-1] if ratios else None,
    }


def hand_set_lines(problems: list[Problem]) -> list[str]:
    runs, changes = [], []
    for number, problem in enumerate(problems):
        if not is_known(problem, 1e-3):
            continue
        right = reference_of(problem)
        runs.append(first := hand_set.run(problem, right))
        second = hand_set.after_advice(problem, right, first)
        # At a shock, the largest error is that of the nearest sample, on any grid.
        changes += [second.error / first.error] if second and not problem.has_shock else []
        line = f"hand-set {number} {problem.family}: {problem.hand_set} "
        line += f"has {first.error:.1e}, {[each.kind for each in first.warnings]}"
        print(line + (f"; then {second.error:.1e}" if second else ""), file=sys.stderr, flush=True)
    done = [each for each in runs if each.error < float("inf")]
    wrong, right_ones = [each for each in done if each.error > 0.02], [each for each in done if each.error < 1e-3]
    false_kinds = Counter(warning.kind for each in right_ones for warning in each.warnings)
    return [
        f"Of {len(runs)} hand-set cases, {len(runs) - len(done)} fail with a message.",
        f"Over 2% wrong: {len(wrong)}, of which {sum(not each.warnings for each in wrong)} give no warning.",
        f"The largest error without a warning is {max(each.error for each in done if not each.warnings):.1e}.",
        f"Right to 0.1%: {len(right_ones)}, of which {sum(bool(each.warnings) for each in right_ones)} warn",
        f"  {dict(false_kinds)}.",
        f"Following the first warning, in {len(changes)} smooth cases, multiplies the error by "
        f"{statistics.median(changes):.2g} "
        f"in the median and by {max(changes):.3g} at worst.",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=3, help="the rules of thumb were fitted to seeds 1 and 2")
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--accuracies", type=float, nargs="*", default=[1e-2, 1e-3, 1e-5])
    parser.add_argument("--untimed", action="store_true", help="do not look for the cheapest runs")
    parser.add_argument("--no-hand-set", action="store_true")
    given = parser.parse_args()
    problems = [draw(given.seed, number) for number in range(given.count)]
    uncertain = {n: reference_of(each).uncertainty for n, each in enumerate(problems) if not is_known(each, 1e-5)}
    print(f"References that are uncertain by more than 5e-6: {uncertain}\n", flush=True)
    if rows := [automatic_row(problems, accuracy, not given.untimed) for accuracy in given.accuracies]:
        print(Table([Column(key, style=".2f") for key in rows[0]], rows).render("markdown"), flush=True)
    if not given.no_hand_set:
        print(*hand_set_lines(problems), sep="\n")


if __name__ == "__main__":
    main()
