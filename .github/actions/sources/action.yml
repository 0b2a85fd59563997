name: Fetch the boards' source files
description: From GitHub's cache. A build checks each file's SHA-256, and downloads what is missing

inputs:
  fill:
    description: Download and save them if they are not cached. For a job that runs no detector
    default: "false"

runs:
  using: composite
  steps:
    - id: cache
      uses: actions/cache/restore@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ~/.cache/maritad
        key: sources-${{ hashFiles('maritad_bench/ais/*.sha256') }}
        lookup-only: ${{ inputs.fill }}
    - if: inputs.fill == 'true' && steps.cache.outputs.cache-hit != 'true'
      run: maritad ci download
      shell: bash
    - if: inputs.fill == 'true' && steps.cache.outputs.cache-hit != 'true'
      uses: actions/cache/save@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
      with:
        path: ~/.cache/maritad
        key: ${{ steps.cache.outputs.cache-primary-key }}
