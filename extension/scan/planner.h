/* Puts a Graph Scan in place of the Function Scan of a graph function. */
#ifndef GRAPHITE_PLANNER_H
#define GRAPHITE_PLANNER_H

void planner_install(void);

#endif
