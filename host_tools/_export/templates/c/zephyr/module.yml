name: edge_lrcd
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
