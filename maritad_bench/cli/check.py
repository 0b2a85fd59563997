"""`maritad check`."""

from maritad_bench.cli.evaluate import DetectorArgument, SettingsOption, showing_tracebacks


def check(detector: DetectorArgument, settings: SettingsOption = None) -> None:
    """Check that a detector keeps the contract. It needs no release."""
    from maritad_bench import api
    from maritad_bench.harness.options import parse_settings

    with showing_tracebacks():
        api.check(detector, parse_settings(settings or []))
