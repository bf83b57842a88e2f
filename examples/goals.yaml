# Goals for `mission send`, on the map of warehouse.yaml.
goals:
  - {name: charger, at: [19.0, 1.8, 0.0], dwell: 5}
  - {at: [9.75, 4.8]}
