# A controller config for a four-pipe Tofino 1. Ports are the chip's own numbers (D_P in `pm show`).
version: 1
switch:
  address: 127.0.0.1:9559
  server: stratum # or bf_switchd
  # deviceId: 1 # The default, or 0 for bf_switchd.
  cpuPort: 320
# In any pipes. A pipe's ports start at 128 times its number.
ports: [8, 260]
routes:
  - { prefix: 10.0.0.1/32, port: 8 }
backends:
  - { address: 10.0.0.2:7300, port: 260 }
