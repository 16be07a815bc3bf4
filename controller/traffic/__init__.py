"""Routes and reservations on a track. Pure: no I/O, no clock, and nothing of the cell.

A node holds one vehicle, from the moment that it starts towards the node until it has reached the next. Every
route is booked into one timetable, in which no two such visits to a node overlap. The times then only serve
to plan further routes. What is enforced is the *order* of the visits to each node: a node is released to a
vehicle once all who were booked before it have left.

That cannot deadlock, however late anyone runs. Of the drives still to be done, take the one with the earliest
time. All that it could wait for is earlier in the timetable, and so is done. It can go.
"""
