name: Install MariTAD
description: Python 3.11, and this checkout with the versions in constraints.txt

inputs:
  package:
    description: What to give pip, such as ".[torch]"
    default: "."

runs:
  using: composite
  steps:
    - uses: actions/setup-python@a309ff8b426b58ec0e2a45f0f869d46889d02405 # v6.2.0
      with:
        python-version: "3.11"
    - run: python -m pip install -c constraints.txt "$PACKAGE"
      shell: bash
      env:
        PACKAGE: ${{ inputs.package }}
