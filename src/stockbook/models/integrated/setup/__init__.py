"""From a stock's settings and tables to the parameters and arrays of the equations."""
