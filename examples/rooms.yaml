# A cell map: x is the column and y the row from the top.
grid:
  - "......@......."
  - "......@...@@.."
  - "..........@@.."
  - "......@......."
  - "@@.@@@@@@@@.@@"
  - "......@......."
  - ".@@..........."
  - "......@......."
robots:
  - {name: r1, start: [0, 0]}
  - {name: r2, start: [13, 0]}
  - {name: r3, start: [2, 4]}
goals:
  - {name: lathe, at: [13, 7], robots: [r1]}
  - {name: store, at: [0, 7], robots: [r2], dwell: 3}
  - {name: bench, at: [5, 0]}
  - {name: oven, at: [9, 3]}
  - {name: sink, at: [5, 5]}
  - {name: bin, at: [8, 7]}
