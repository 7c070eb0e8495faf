/* The columns of a graph index, and the rules about which ones it accepts. */
#ifndef GRAPHITE_SHAPE_H
#define GRAPHITE_SHAPE_H

#include "index/key.h"

#define KEY_COLUMNS 2
#define MAX_INCLUDED 30

typedef struct ValueType {
    Oid oid; /* with domains resolved */
    int16 length;
    bool by_value;
    char alignment;
} ValueType;

typedef struct Shape {
    Oid family;
    ValueType ends[KEY_COLUMNS]; /* for an array of targets, its elements */
    bool target_is_array;
    int included_count;
    ValueType included[MAX_INCLUDED];
} Shape;

/* Refuses, by name, whatever is not supported. */
void shape_of(Relation index, Shape *shape);

/* These raise the error for a column that cannot play its part. */
Oid shape_label_family(const Shape *shape, Relation index, int column);
void shape_check_weight(const Shape *shape, Relation index, int column);

/* `type` is the type of a weight column. */
double weight_from_datum(Oid type, Datum value);

#endif
