# Moves to a scratch copy of the checkout, so that no earlier build or .venv is used.
top=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
mkdir "$scratch/source"
git -C "$top" ls-files -z --cached --others --exclude-standard |
    tar -C "$top" --null --ignore-failed-read -T - -cf - | tar -C "$scratch/source" -xf -
cd "$scratch/source"
export MPLBACKEND=Agg

step() { printf '\n== %s (%d s)\n' "$1" "$SECONDS"; }

# Installs its argument in a bare environment, and uses it outside the checkout.
check_install() {
    python3 -m venv --clear "$scratch/bare"
    "$scratch/bare/bin/pip" install -q "$1"
    (cd "$scratch" && bare/bin/python -I source/.ci/installed.py)
}
