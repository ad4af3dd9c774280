version: 1
bus: {interface: virtual, channel: pkm, timeout: 1}
defaults: {counts_per_turn: 4096, velocity_unit: 0.1 rpm}
emulation: {eds: vendor.eds, latency: 0.5 ms, jitter: 0.25 ms, loss: 0.01, seed: 7}
