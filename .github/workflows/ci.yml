name: ci
on: [push, pull_request]
permissions:
  contents: read
jobs:
  jazzy:
    runs-on: ubuntu-24.04
    container:
      image: ros:jazzy
      # The test of network faults makes a network namespace.
      options: --cap-add SYS_ADMIN --cap-add NET_ADMIN --security-opt apparmor=unconfined
    steps:
      - uses: actions/checkout@v4
      - run: apt-get update && apt-get install -y libclang-dev rustup && rustup default stable
      - run: source /opt/ros/jazzy/setup.bash && .ci/run
        shell: bash
