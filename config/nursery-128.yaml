# A nursery's station: one 128-cell tray to refill, one to take seedlings from, and a bin.
# Copy this file to describe your own. docs/station-file.md lists every key.
# Seen from above, x runs to the right and y away from you. Heights count from the bench.
version: 1

home_mm: [0, 0]        # where the gripper waits, out of the camera's view of the trays
waste_mm: [350, -40]   # the bin for weak plugs; without one they stay in the tray
motion: blended        # lift, travel and descent are one move; stepwise stops between them

gantry:                # x, y, z
  max_speed_mm_s: [800, 500, 300]
  max_acceleration_mm_s2: [4000, 2000, 3000]
  travel_min_mm: [-20, -80, 10]
  travel_max_mm: [720, 620, 180]

heights:
  tray_mm: 45          # the trays' rim
  plants_mm: 100       # the tallest plant
  grip_mm: 30          # the gripper's tip as it closes on a plug
  travel_mm: 150       # the tip between cells: at least plants_mm + grip_mm

gripper:
  close_time_s: 0.3
  open_time_s: 0.2

# Maps are seen from above, first line farthest away: o healthy, . empty, w weak, ? unknown.
# `cells: tray-a.csv` reads a spreadsheet's file instead.
trays:
  - name: A
    role: target
    format: 128           # or pitch_mm: [x, y]
    origin_mm: [50, 40]   # the corner with least x and y
    cells: |
      oo.ooooo
      oooooow.
      .ooooooo
      ooo..ooo
      oowo.ooo
      oooooooo
      o.ooooo.
      ooooowoo
      oooooooo
      ..ooo.oo
      oooooooo
      ooowoooo
      oooooo.o
      o.oooooo
      oooo.oow
      .ooooooo
  - name: B
    role: supply
    format: 128
    origin_mm: [380, 40]
    cells: |
      ..oooooo
      ..ooowoo
      ..oooooo
      ..oo.ooo
      ..oooooo
      ..woooo.
      .ooooooo
      .oooo.oo
      .ooooooo
      .oowoooo
      .ooooooo
      .o.ooooo
      .ooooowo
      .ooooooo
      .ooo.ooo
      .ooooooo
