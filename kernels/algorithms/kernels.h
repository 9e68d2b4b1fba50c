// Every kernel that both compiled back ends run.
#pragma once
#include "algorithms/bookkeeping.h"
#include "algorithms/cascade.h"
#include "algorithms/cluster.h"
#include "algorithms/methods.h"
#include "algorithms/product.h"
#include "algorithms/program.h"
#include "algorithms/search.h"
#include "algorithms/solve.h"
