name: Fetch OMTAD
description: From GitHub's cache if it is there. Each file is checked against its SHA-256 either way

runs:
  using: composite
  steps:
    - id: cache
      uses: actions/cache/restore@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ~/.cache/maritad/omtad
        key: omtad-${{ hashFiles('maritad_bench/ais/omtad.sha256') }}
    - run: maritad ci download
      shell: bash
    # Now, and not when the job ends: by then a detector has run, and the job may have failed.
    - if: steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ~/.cache/maritad/omtad
        key: ${{ steps.cache.outputs.cache-primary-key }}
