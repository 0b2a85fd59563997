"""`maritad audit`."""

from typing import Annotated

from typer import Argument

from maritad_bench.errors import MaritadError


def audit(
    data: Annotated[
        str, Argument(metavar="DIR", help="A release's folder, or ORG/NAME.")
    ] = "maritad",
) -> None:
    """Look for shortcuts that give the labels away."""
    from tabulate import tabulate

    from maritad_bench.analysis.audit import audit as audit_release
    from maritad_bench.release.load import open_release

    findings = audit_release(open_release(data))
    rows = [
        [found.config, found.check, 100 * found.auroc, 100 * found.prior]
        + (
            [None, "reported"]
            if found.allowance is None
            else [100 * (found.prior + found.allowance), "pass" if found.passed else "FAIL"]
        )
        for found in findings
    ]
    print(tabulate(rows, ["Config", "Check", "AUROC", "Prior", "Limit", ""], floatfmt=".1f"))
    if failed := [f"{found.check} in {found.config}" for found in findings if not found.passed]:
        raise MaritadError(
            f"The audit found shortcuts to the labels: {'; '.join(failed)}. A detector could score "
            "well here without detecting anything, so do not publish this release."
        )
    print("The audit found no shortcut.")
