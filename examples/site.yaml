# A mixed fleet with batteries, on a site with a door, a one-way aisle and a slow zone. A job comes about every 20 s.
map: maps/warehouse.yaml
safety_margin: 0.08
places:
  receiving: [1.2, 8.0]
  packing: [19.2, 4.6]
  dispatch: [15.5, 1.2]
  a1: [6.0, 1.3]
  b2: [13.2, 3.6]
  c1: [7.6, 6.0]
  d2: [13.0, 8.4]
robots:
  - {name: r1, start: [1.0, 1.2, 0.0], battery: {level: 0.2, range: 250, charge_time: 90}}
  - {name: r2, start: [1.0, 3.6, 0.0], battery: {level: 0.9, range: 250, charge_time: 90}}
  - {name: runner, start: [9.7, 11.0, -1.57], robot_radius: 0.15, max_speed: 0.9, max_turn_rate: 2.0}
  - {name: tug, start: [3.2, 10.6, 0.0], robot_radius: 0.5, max_speed: 0.4, capacity: 4}
chargers:
  - {name: west, at: [0.8, 5.4, 3.14]}
parking: [[6.0, 11.2], [8.0, 11.2], [12.0, 11.0], [14.0, 11.0]]
zones:
  - {name: hatch, polygon: [[15.6, 7.5], [16.6, 7.5], [16.6, 8.8], [15.6, 8.8]], door: 4}
  - {name: narrows, polygon: [[17.5, 2.8], [18.8, 2.8], [18.8, 3.8], [17.5, 3.8]], max_robots: 1}
  - {name: aisle_c, polygon: [[4.5, 5.2], [9.0, 5.2], [9.0, 6.9], [4.5, 6.9]], heading: 0}
  - {name: walkway, polygon: [[9.1, 0.2], [10.4, 0.2], [10.4, 4.4], [9.1, 4.4]], max_speed: 0.2}
jobs:
  - {name: j1, stops: [{at: c1, dwell: 2}, {at: packing, dwell: 3}]}
  - {name: j2, stops: [{at: receiving, dwell: 3}, {at: d2, dwell: 2}]}
  - {name: pallet, stops: [{at: receiving, dwell: 6}, {at: dispatch, dwell: 6}], load: 4, release: 10}
  - {name: j4, stops: [{at: a1, dwell: 2}, {at: packing, dwell: 3}], release: 30}
  - {name: j5, stops: [{at: d2, dwell: 2}, {at: packing, dwell: 3}], release: 50}
  - {name: j6, stops: [{at: receiving, dwell: 3}, {at: b2, dwell: 2}], release: 70}
  - {name: j7, stops: [{at: packing, dwell: 3}, {at: c1, dwell: 2}], release: 90}
  - {name: j8, stops: [{at: b2, dwell: 2}, {at: dispatch, dwell: 3}], release: 110}
  - {name: j9, stops: [{at: receiving, dwell: 3}, {at: a1, dwell: 2}], release: 130}
  - {name: j10, stops: [{at: c1, dwell: 2}, {at: packing, dwell: 3}], release: 150}
