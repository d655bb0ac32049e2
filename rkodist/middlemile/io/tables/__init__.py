"""Tables: turns the rows of each table into a part of a network, a plan or a log of trips."""
