"""Running a program: gate by gate on Aer, or emulated with FFTs."""
