# An example for EtherCAT drives, for any robot. Every number is a placeholder for your own.
# A motor's `node` is its position on the bus. By default the motors are at 1, 2, 3 and so on.
version: 1
bus:
  rate: 1000
mode: auto
defaults:
  vendor_id: 0x00000001
  product_id: 0x00000001
  counts_per_turn: 1048576
  rated_torque: 30
  lead: 0.02
  velocity_unit: counts/s  # of object 0x606C; many drives use rpm
