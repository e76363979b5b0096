# A cell by its tray's name and its number, counted from 1. The bin is tray "waste", cell 0.

string tray
uint32 cell
