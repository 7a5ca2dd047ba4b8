import ast
import subprocess
import sys

from mmmcore.execution.compiled import home_of
from tests.support import ROOT

ORDER = (
    "execution optimize tables cohort models evidence outcomes summaries figures analysis".split()
)


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_a_package_imports_only_those_above_it():
    packages = {path.parent.name for path in ROOT.glob("mmmcore/*/*.py")}
    assert packages <= set(ORDER)
    for path in ROOT.glob("mmmcore/**/*.py"):
        package = path.relative_to(ROOT).parts[1]
        rank = ORDER.index(package) if package in ORDER else -1
        for name in imports(path):
            top, _, rest = name.partition(".")
            assert top not in ("streamlit", "dashboard", "demo_data"), path
            used = rest.split(".")[0]
            if top == "mmmcore" and used in ORDER and path != ROOT / "mmmcore/public.py":
                assert ORDER.index(used) <= rank, f"{path} imports {name}"


def test_a_fit_from_the_command_line_imports_neither_streamlit_nor_matplotlib(tmp_path):
    (tmp_path / "t.csv").write_text("id,drug\n1,A\n1,B\n2,A\n")
    code = "import sys; from dashboard.cli import main; sys.exit(main(sys.argv[1:]) or 'streamlit' in sys.modules or 'matplotlib' in sys.modules)"
    arguments = ["fit", tmp_path / "t.csv", "--clusters", "1", "--out", tmp_path / "out"]
    assert subprocess.run([sys.executable, "-c", code, *arguments], cwd=ROOT).returncode == 0


def test_evidence_summaries_and_figures_know_no_family_by_name():
    families = [path.parent.name for path in ROOT.glob("mmmcore/models/*/__init__.py")]
    assert "chain" in families
    inside_a_family = tuple(f"mmmcore.models.{name}." for name in families)
    for package in ORDER[ORDER.index("evidence") : ORDER.index("analysis")]:
        for path in ROOT.glob(f"mmmcore/{package}/**/*.py"):
            assert not [name for name in imports(path) if name.startswith(inside_a_family)], path


def test_kernels_call_only_kernels_whose_changes_renew_their_cache():
    assert home_of("mmmcore.models.chain.fitting.em_kernels") == "models/chain"
    for path in ROOT.glob("mmmcore/**/*kernels.py"):
        home = home_of(".".join(path.relative_to(ROOT).parts))
        for name in imports(path):
            if name.startswith("mmmcore.") and "kernels" in name:
                assert home_of(name) in (home, "execution"), f"{path} imports {name}"


def test_every_benchmark_finds_what_it_imports():
    """The peer's own script runs in another environment."""
    scripts = {path.stem for path in ROOT.glob("benchmarks/*.py")} - {"distances_peer"}
    code = "; ".join(f"import benchmarks.{name}" for name in sorted(scripts))
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
