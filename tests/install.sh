#!/bin/bash
# Installs outside the checkout, from a built wheel and from a git URL, and runs the combined job with each.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
python=$1
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

git clone --quiet "$root" source
"$python" -m build --outdir dist source > build.log 2>&1 || { cat build.log; exit 1; }
rm -rf source

# The wheel gets the lowest version of each dependency that setup.cfg allows, and the git URL the newest.
sed -n 's/^ \+\([a-z0-9_-]\+\)>=/\1==/p' "$root/setup.cfg" > lowest.txt
[[ -s lowest.txt ]]
: > newest.txt
declare -A sources=(
    [lowest]="$(ls "$work"/dist/*.whl)[mpich]"
    [newest]="hpcfiber[mpich] @ git+file://localhost${root// /%20}"
)

for versions in lowest newest; do
    source=${sources[$versions]}
    rm -rf env run && mkdir run
    "$python" -m venv env
    env/bin/pip install --quiet --constraint "$versions.txt" "$source"
    (
        cd run
        export PATH=$work/env/bin:$PATH HPCFIBER_CACHE_DIR=$work/cache
        hpcfiber run --help > /dev/null
        hpcfiber init combined
        hpcfiber init tabulated-fiber
        timeout 600 mpiexec -n 2 hpcfiber run combined.toml -o combined.h5 --progress none
        [[ $(hpcfiber converge combined.h5 | grep -c "^fitted order 2\.") == 6 ]]
        hpcfiber report combined.h5
        hpcfiber sbatch tabulated-fiber.toml | bash -n
    )
    echo "Installed from $source with the $versions dependencies, it runs the combined job."
done
