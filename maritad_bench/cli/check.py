"""`maritad check`."""

from maritad_bench.cli.evaluate import DetectorArgument, SettingsOption


def check(detector: DetectorArgument, settings: SettingsOption = None) -> None:
    """Check that a detector keeps the contract. It needs no release."""
    from maritad_bench.harness import check as conformance
    from maritad_bench.harness.options import parse_settings

    findings = conformance.check(detector, settings=parse_settings(settings or []))
    for finding in findings:
        print(f"{'ok' if finding.passed else 'FAILED':8}{finding.name}", flush=True)
    conformance.require(findings)
