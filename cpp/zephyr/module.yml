name: unmod
build:
  cmake: zephyr
  kconfig: zephyr/Kconfig
