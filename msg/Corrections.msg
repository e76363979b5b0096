# All corrections that are in force. tray_occupancy already shows them.

Correction[] corrections
