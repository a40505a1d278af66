version: "1.0.0"
description: Change detector for one calibrated sensor profile.
license: MIT
dependencies:
  idf: ">=4.4"
