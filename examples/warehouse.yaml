# Four robots pick from shelves and bring two parcels to the packing room. r4 returns to its dock.
map: maps/warehouse.yaml
robot_radius: 0.22
safety_margin: 0.08
robots:
  - {name: r1, start: [1.0, 1.2, 0.0]}
  - {name: r2, start: [1.0, 3.6, 0.0]}
  - {name: r3, start: [9.7, 11.0, -1.57]}
  - {name: r4, start: [17.0, 2.0, 3.14], end: [17.0, 2.0]}
goals:
  - {name: a1, at: [6.0, 1.3], dwell: 2}
  - {name: a2, at: [12.8, 1.3], dwell: 2}
  - {name: b1, at: [5.6, 3.6], dwell: 2}
  - {name: b2, at: [13.2, 3.6], dwell: 2}
  - {name: c1, at: [7.6, 6.0], dwell: 2}
  - {name: c2, at: [12.0, 6.0], dwell: 2}
  - {name: d1, at: [5.8, 8.4], dwell: 2}
  - {name: d2, at: [13.0, 8.4], dwell: 2}
  - {name: e1, at: [6.4, 10.8], dwell: 2}
  - {name: inspect, at: [1.2, 8.0], robots: [r3, r4]}
  - {name: pack_b1, at: [19.2, 4.6], after: b1, dwell: 3}
  - {name: pack_d1, at: [18.0, 10.2, 1.57], after: d1, dwell: 3}
