name: Set up the sandbox
description: Bubblewrap, and the user namespaces that it needs

runs:
  using: composite
  steps:
    # Ubuntu 24.04 gives an unprivileged user namespace no capabilities, and bubblewrap then fails
    # with "loopback: Failed RTM_NEWADDR". The runner is thrown away after the job, and the sandbox
    # lets an entry make no namespace of its own.
    - run: |
        sudo apt-get update --quiet
        sudo apt-get install --quiet --yes bubblewrap
        sudo sysctl --write kernel.apparmor_restrict_unprivileged_userns=0
      shell: bash
