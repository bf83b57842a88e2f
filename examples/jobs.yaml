# Four robots carry parcels between the shelves and two stations. A job comes about every 15 s.
map: maps/warehouse.yaml
robot_radius: 0.22
safety_margin: 0.08
places:
  receiving: [1.2, 8.0]
  packing: [19.2, 4.6]
  a1: [6.0, 1.3]
  a2: [12.8, 1.3]
  b1: [5.6, 3.6]
  b2: [13.2, 3.6]
  c1: [7.6, 6.0]
  c2: [12.0, 6.0]
  d1: [5.8, 8.4]
  d2: [13.0, 8.4]
robots:
  - {name: r1, start: [1.0, 1.2, 0.0]}
  - {name: r2, start: [1.0, 3.6, 0.0]}
  - {name: r3, start: [9.7, 11.0, -1.57]}
  - {name: r4, start: [17.0, 2.0, 3.14]}
jobs:
  - {name: j1, stops: [{at: b1, dwell: 2}, {at: packing, dwell: 3}]}
  - {name: j2, stops: [{at: receiving, dwell: 3}, {at: d2, dwell: 2}]}
  - {name: j3, stops: [{at: a2, dwell: 2}, {at: packing, dwell: 3}], release: 10}
  - {name: j4, stops: [{at: receiving, dwell: 3}, {at: a1, dwell: 2}], release: 25}
  - {name: j5, stops: [{at: d1, dwell: 2}, {at: packing, dwell: 3}], release: 45}
  - {name: rush, stops: [{at: c2, dwell: 2}, {at: packing, dwell: 3}], release: 55, due: 120, priority: 3}
  - {name: j7, stops: [{at: receiving, dwell: 3}, {at: c1, dwell: 2}], release: 75}
  - {name: j8, stops: [{at: b2, dwell: 2}, {at: d2, dwell: 2}, {at: packing, dwell: 3}], release: 90}
  - {name: j9, stops: [{at: receiving, dwell: 3}, {at: b1, dwell: 2}], release: 110}
  - {name: j10, stops: [{at: a1, dwell: 2}, {at: packing, dwell: 3}], release: 120}
  - {name: j11, stops: [{at: receiving, dwell: 3}, {at: a2, dwell: 2}], release: 140}
  - {name: j12, stops: [{at: d2, dwell: 2}, {at: packing, dwell: 3}], release: 160}
