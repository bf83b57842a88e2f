# Three VDA 5050 vehicles that move pallets. `serve` simulates them, and with --mqtt commands the real ones.
map: maps/warehouse.yaml
robot_radius: 0.3
max_speed: 0.8
safety_margin: 0.1
places:
  receiving: [1.2, 8.0]
  dispatch: [15.5, 1.2]
  a1: [6.0, 1.3]
  b2: [13.2, 3.6]
  c1: [7.6, 6.0]
robots:
  - name: t1
    start: [1.0, 1.2, 0.0]
    vda5050: {manufacturer: acme, serial: t1, version: 2.0.0}
  - name: t2
    start: [1.0, 3.6, 0.0]
    vda5050: {manufacturer: acme, serial: t2, version: 2.0.0}
  - name: t3
    start: [9.7, 11.0, -1.57]
    # Its own map begins in the middle of ours.
    vda5050: {manufacturer: acme, serial: t3, version: 2.0.0, map_id: hall, origin: [10, 6, 0]}
jobs:
  - name: pallet
    stops:
      - {at: receiving, action: pick, parameters: {stationType: floor, loadType: EPAL}, dwell: 6}
      - {at: c1, action: drop, parameters: {stationType: floor, loadType: EPAL}, dwell: 6}
  - {name: parts, stops: [{at: a1, dwell: 2}, {at: dispatch, dwell: 2}]}
  - {name: tools, stops: [{at: b2, dwell: 2}, {at: a1, dwell: 2}]}
