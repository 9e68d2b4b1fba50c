// The packed form of cc2d_gpu/_backends/plans.py, which documents each member.
// A test keeps the two in step.
#pragma once
#include "core/types.h"

struct Elements;  // field elements in the lane type's own width and representation

enum Status : u8 { CLEAN, CORRECTED, BEYOND_RADIUS, AMBIGUOUS, FAILED, UNCONFIRMED };
enum StepKind : u32 { MATRIX, POWERS, TURN, GATHER, NONZERO, OUTSIDE, CONJUGATE };
enum ErasureFilter : u32 { EITHER, WITH_ERASURES, WITHOUT_ERASURES };

struct Alphabet {
  u32 width;
  Table<Elements> inward;
  Table<Elements> outward;
};

struct FieldTables {
  u32 order;
  u32 characteristic;
  u32 degree;
  u32 polynomial;
  u32 subfield;
  u32 log_minus_one;
  Divider exponents;
  Alphabet symbols;
  Alphabet elements;
  Table<Elements> identity;
  Table<Elements> log;
  Table<Elements> exp;
  Table<Elements> zech;
  Table<Elements> frobenius;
  Table<Elements> inverse;
  Table<u8> byte_log;
  Table<u8> multiples;
  Table<u64> bit_matrices;
  Table<u64> rijndael;
};

struct Block {
  u32 start;
  u32 row_stride;
  Divider rows;
  Divider columns;
  u32 cell;
  i32 cell_row_stride;
  i32 cell_column_stride;
};

struct Step {
  u32 kind;
  u32 source;
  i32 source_stride;
  u32 terms;
  u32 target;
  i32 target_stride;
  u32 outputs;
  u32 lines;
  u32 accumulate;
  u32 repeats;
  i32 source_advance;
  i32 target_advance;
  u32 term_step;
  Table<u32> weights;
  Table<Block> blocks;
};

struct Program {
  u32 cells;
  u32 input_size;
  u32 output_size;
  u32 reads_elements;
  u32 writes_elements;
  u32 flag_cell;
  u32 flag_count;
  Table<Block> loads;
  Table<Step> steps;
  Table<Block> stores;
};

struct CopyPlan {
  u32 input_size;
  u32 output_size;
  Table<Block> blocks;
  Table<u32> scales;
};

struct SelectPlan {
  u32 size;
  u32 status;
  u32 erasure_filter;
};

struct SolvePlan {
  u32 equations;
  u32 unknowns;
};

struct Guarantee {
  u32 distance;
  u32 radius;
  u32 bounded;
  u32 erasures_only;
  u32 errors_only;
};

struct Run {
  u32 length;
  u32 first;
  u32 step;
};

struct LineTables {
  u32 syndrome_cell;
  Table<u32> powers;
  Table<Elements> points;
  Table<Program> transform;
};

struct Level {
  u32 point;
  u32 full;
  u32 conjugate_of;
  u32 conjugations;
  Run run;
};

struct CascadePlan {
  Guarantee guarantee;
  u32 bound;
  u32 rows;
  u32 columns;
  Block layout;
  Run lead;
  LineTables tables;
  Run column_run;
  LineTables column_tables;
  u32 inverts;
  u32 log_inverse_length;
  Table<Level> levels;
  Table<Program> check;
};

struct ProductPlan {
  Guarantee guarantee;
  u32 bound;
  u32 passes;
  Block layout;
  Block turned;
  Run along_rows;
  Run along_columns;
  LineTables row_tables;
  LineTables column_tables;
  Table<Program> check;
};

struct MethodPlan {
  Guarantee guarantee;
  u32 rows;
  Divider columns;
  u32 full_rows;
  u32 full_columns;
  u32 fewest;
  u32 most;
  u32 erasures_in_set;
  u32 starts_from_guess;
  u32 codewords_only;
  Divider symbols;
  Table<u32> row_points;
  Table<u32> column_points;
};

struct ClusterPlan {
  Guarantee guarantee;
  u32 rows;
  u32 columns;
  u32 height;
  Divider width;
  u32 windows;
  Divider windows_across;
  u32 filters;
  Table<u32> order;
  Table<u32> row_points;
  Table<u32> column_points;
  Table<u32> checks;
  Table<u32> values;
  Table<Elements> shifts;
};

struct TablePlan {
  Guarantee guarantee;
  u32 checks;
  u32 bucket_shift;
  Block layout;
  Table<u32> matrix;
  Table<u64> multipliers;
  Table<u32> buckets;
  Table<u64> keys;
  Table<u32> positions;
  Table<Elements> values;
  Table<Elements> syndromes;
};

struct ShiftPlan {
  Guarantee guarantee;
  u32 rows;
  Divider columns;
  u32 row_twist;
  u32 column_twist;
  u32 depth;
  Table<u32> parity_positions;
  Table<Elements> matrix;
  Table<Elements> weights;
  Table<Elements> syndromes;
  Table<u32> positions;
  Table<Elements> values;
};
