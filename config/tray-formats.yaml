# Plug trays of about 280 x 540 mm (China's standard tray, and the US "1020"), by their cell count.
#
# The pitches are nominal: the cells share 260 x 520 mm, which leaves a rim of 10 mm. Makers differ
# by a few millimetres over a tray, so check with a dry run, and state pitch_mm where yours does.
#
# For formats of your own, write a file like this one and name it under `formats` in the station.
32: {rows: 8, cols: 4, pitch_mm: [65, 65]}
50: {rows: 10, cols: 5, pitch_mm: [52, 52]}
72: {rows: 12, cols: 6, pitch_mm: [43.333, 43.333]}
98: {rows: 14, cols: 7, pitch_mm: [37.143, 37.143]}
105: {rows: 15, cols: 7, pitch_mm: [37.143, 34.667]}
128: {rows: 16, cols: 8, pitch_mm: [32.5, 32.5]}
162: {rows: 18, cols: 9, pitch_mm: [28.889, 28.889]}
200: {rows: 20, cols: 10, pitch_mm: [26, 26]}
288: {rows: 24, cols: 12, pitch_mm: [21.667, 21.667]}
392: {rows: 28, cols: 14, pitch_mm: [18.571, 18.571]}
512: {rows: 32, cols: 16, pitch_mm: [16.25, 16.25]}
