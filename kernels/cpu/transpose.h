// Moves symbols between lines that lie along memory and cells that hold one symbol of each line.
#pragma once
#include "core/cells.h"
#include "cpu/lanes.h"

constexpr u64 FAR_AHEAD = 1 << 17;  // bytes that would leave the cache again before they are needed

// Walks the cells of a rectangle in the order of its symbols.
template <class T>
struct CellCursor {
  T* row;
  i64 row_stride, column_stride;
  u32 columns, column;
  CC_INLINE T* next() {
    T* cell = row + column * column_stride;
    if (++column == columns) column = 0, row += row_stride;
    return cell;
  }
  // Visits (k, cell) for the next so many. Most such runs lie within one row.
  template <u32 Count, class Visit>
  CC_INLINE void for_next(Visit visit) {
    T* cell = row + column * column_stride;
    if (column + Count >= columns) {
      CC_UNROLL
      for (u32 k = 0; k < Count; ++k) {
        visit(k, cell);
        cell += column_stride;
        if (++column == columns) column = 0, cell = row += row_stride;
      }
      return;
    }
    CC_UNROLL
    for (u32 k = 0; k < Count; ++k, cell += column_stride) visit(k, cell);
    column += Count;
  }
  CC_INLINE void back(u32 count) {
    while (count > column) column += columns, row -= row_stride;
    column -= count;
  }
};

// Transposes the square in each 16-byte part of the registers.
template <class T>
CC_INLINE void transpose_parts(Isa::Bytes (&rows)[16 / sizeof(T)]) {
  constexpr u32 side = 16 / sizeof(T);
  CC_UNROLL
  for (u32 span = 1; span < side; span *= 2) {
    Isa::Bytes mixed[side];
    CC_UNROLL
    for (u32 k = 0; k < side / 2; ++k) {
      mixed[2 * k] = Isa::zip<sizeof(T), false>(rows[k], rows[k + side / 2]);
      mixed[2 * k + 1] = Isa::zip<sizeof(T), true>(rows[k], rows[k + side / 2]);
    }
    CC_UNROLL
    for (u32 k = 0; k < side; ++k) rows[k] = mixed[k];
  }
}

// One register's worth of lines, each at least 16 bytes long. The last square overlaps the one before.
// A processor cannot foresee so many lines, so it is told of the bytes `ahead` of each, a quarter of them at a time.
template <bool Inward, class T>
CC_OUTLINE void transpose_lines(u8* const* lines, u32 length, CellCursor<T> cursor, u64 ahead) {
  constexpr u32 side = 16 / sizeof(T), quarter = Isa::bytes / sizeof(T) / 4;
  for (u32 start = 0; start < length; start += side) {
    u8* const* const some = lines + start / side % 4 * quarter;
    CC_UNROLL
    for (u32 k = 0; k < quarter; ++k) prefetch(some[k] + start * sizeof(T) + ahead);
    if (start + side > length) {
      cursor.back(start + side - length);
      start = length - side;
    }
    Isa::Bytes rows[side];
    if constexpr (Inward) {
      CC_UNROLL
      for (u32 k = 0; k < side; ++k) rows[k] = Isa::load_parts(lines + k, side, u64(start) * sizeof(T));
      transpose_parts<T>(rows);
      cursor.template for_next<side>([&](u32 k, T* cell) CC_LAMBDA { __builtin_memcpy(cell, &rows[k], Isa::bytes); });
    } else {
      cursor.template for_next<side>([&](u32 k, T* cell) CC_LAMBDA { __builtin_memcpy(&rows[k], cell, Isa::bytes); });
      transpose_parts<T>(rows);
      CC_UNROLL
      for (u32 k = 0; k < side; ++k) Isa::store_parts(lines + k, side, u64(start) * sizeof(T), rows[k]);
    }
  }
}

// Two copies of a fixed size, which overlap, for from that size up to twice as many bytes.
template <u32 Size>
CC_INLINE void copy_few(u8* target, const u8* source, u32 bytes) {
  __builtin_memcpy(target, source, Size);
  __builtin_memcpy(target + bytes - Size, source + bytes - Size, Size);
}

// One register's worth of lines of 4 to 15 bytes, by way of a whole square.
template <bool Inward, class T>
CC_OUTLINE void transpose_short_lines(u8* const* lines, u32 length, CellCursor<T> cursor) {
  constexpr u32 side = 16 / sizeof(T), count = Isa::bytes / sizeof(T);
  u8 padded[count][16], *padded_lines[count];
  T cells[side][count];
  const u32 bytes = length * sizeof(T);
  const auto copy = [=](u8* target, const u8* source) CC_LAMBDA {
    bytes < 8 ? copy_few<4>(target, source, bytes) : copy_few<8>(target, source, bytes);
  };
  for (u32 k = 0; k < count; ++k) padded_lines[k] = padded[k];
  for (u32 k = 0; k < (Inward ? count : 0); ++k) copy(padded[k], lines[k]);
  for (u32 index = 0; index < (Inward ? 0 : length); ++index) __builtin_memcpy(cells[index], cursor.next(), Isa::bytes);
  transpose_lines<Inward, T>(padded_lines, side, {cells[0], 0, count, NONE, 0}, 0);
  for (u32 index = 0; index < (Inward ? length : 0); ++index) __builtin_memcpy(cursor.next(), cells[index], Isa::bytes);
  for (u32 k = 0; k < (Inward ? 0 : count); ++k) copy(lines[k], padded[k]);
}

// One register's worth of lines of at least 16 bytes, whose cells have two. They go by way of cells of bytes.
template <bool Inward, class T>
CC_OUTLINE void transpose_narrow_lines(u8* const* lines, u32 length, CellCursor<T> cursor, u64 ahead) {
  constexpr u32 count = Isa::bytes / sizeof(T), PIECE = 64;
  u8 narrow[PIECE + 16][Isa::bytes], *pieces[Isa::bytes];
  for (u32 start = 0, size; start < length; start += size) {
    size = length - start < PIECE + 16 ? length - start : PIECE;
    for (u32 k = 0; k < Isa::bytes; ++k) pieces[k] = lines[k % count] + start;
    const CellCursor<u8> bytes{narrow[0], 0, Isa::bytes, NONE, 0};
    if (Inward) transpose_lines<true>(pieces, size, bytes, ahead);
    for (u32 index = 0; index < size; ++index) {
      T* __restrict const cell = cursor.next();
      for (u32 k = 0; k < count; ++k)
        Inward ? cell[k] = narrow[index][k] : narrow[index][k] = narrow[index][count + k] = u8(cell[k]);
    }
    if (!Inward) transpose_lines<false>(pieces, size, bytes, ahead);
  }
}

// Any number of lines, of any width of symbol; line k goes to lane k. The next lines to be moved lie so far `ahead`.
template <bool Inward, class T>
CC_OUTLINE void move_lines(u8* const* lines, u32 count, u32 length, u32 width, CellCursor<T> cursor, u64 ahead) {
  constexpr u32 per_register = Isa::bytes / sizeof(T);
  if constexpr (sizeof(T) <= 2) {
    if (length * width >= (width == sizeof(T) ? 4 : 16) && count >= per_register) {
      ahead = ahead < FAR_AHEAD ? ahead : 128;
      for (u32 start = 0; start < count; start += per_register) {
        const u32 first = lesser(start, count - per_register);
        CellCursor<T> part = cursor;
        part.row += first;
        if (length * width < 16) {
          transpose_short_lines<Inward>(lines + first, length, part);
        } else if (width == sizeof(T)) {
          transpose_lines<Inward>(lines + first, length, part, ahead);
        } else if constexpr (sizeof(T) == 2) {
          transpose_narrow_lines<Inward>(lines + first, length, part, ahead);
        }
      }
      return;
    }
  }
  for (u32 index = 0; index < length; ++index) {
    T* cell = cursor.next();
    for (u32 k = 0; k < count; ++k) {
      if (Inward)
        cell[k] = T(read_symbol<T>(lines[k], index, width));
      else
        write_symbol<T>(lines[k], index, width, cell[k]);
    }
  }
}

constexpr i32 MOST_SHUFFLED_STRIDE = 8;

// Every stride-th byte, for at least a register's worth. Each 16 bytes come from `stride` loads and shuffles.
template <u32 Stride = MOST_SHUFFLED_STRIDE>
CC_INLINE void gather_by_shuffles(u8* target, const u8* source, u32 stride, u32 bytes) {
  if constexpr (Stride > 2) {  // the stride becomes a constant, so that the picks stay in registers
    if (stride < Stride) return gather_by_shuffles<Stride - 1>(target, source, stride, bytes);
  }
  struct Picks {
    u8 by_load[Stride][16] = {};
    constexpr Picks() {
      for (u32 load = 0; load < Stride; ++load) {
        for (u32 lane = 0; lane < 16; ++lane)
          by_load[load][lane] = u8(lane * Stride / 16 == load ? lane * Stride % 16 : 0x80);
      }
    }
  };
  static constexpr Picks picks{};
  u8* parts[Isa::bytes / 16];
  for (u32 part = 0; part < Isa::bytes / 16; ++part) parts[part] = const_cast<u8*>(source) + 16 * part * Stride;
  for (u32 next = 0; next < bytes; next += Isa::bytes) {
    const u64 first = lesser(next, bytes - Isa::bytes);
    Isa::Bytes found = {};
    CC_UNROLL
    for (u32 load = 0; load < Stride; ++load)
      found |=
          Isa::shuffle(Isa::load_parts(parts, 1, first * Stride + 16 * load), Isa::load_table(picks.by_load[load]));
    __builtin_memcpy(target + first, &found, Isa::bytes);
  }
}

// A rectangle of one array, whose cells are single elements.
template <bool Inward, class T>
CC_OUTLINE void move_single(const Rectangle& rectangle, u8* symbols, u32 width, T* cells) {
  const u32 rows = rectangle.rows.value, columns = rectangle.columns.value;
  const i64 down = rectangle.cell_row_stride, across = rectangle.cell_column_stride;
  const auto line = [&](u32 row) { return symbols + (rectangle.start + u64(row) * rectangle.row_stride) * width; };
  cells += rectangle.cell;
  if (rows > 1 && (down == 1 || down == -1)) {
    constexpr u32 most = Isa::bytes;
    for (u32 start = 0; start < rows; start += most) {
      const u32 count = lesser(most, rows), first = lesser(start, rows - count);
      u8* lines[most];
      for (u32 k = 0; k < count; ++k) lines[k] = line(down == 1 ? first + k : first + count - 1 - k);
      T* corner = down == 1 ? cells + first : cells - (first + count - 1);
      move_lines<Inward, T>(lines, count, columns, width, {corner, 0, across, columns, 0},
                            u64(count) * rectangle.row_stride * width);
    }
    return;
  }
  for (u32 row = 0; row < rows; ++row) {
    T* __restrict__ const cell = cells + row * down;
    T* __restrict__ const same_width = reinterpret_cast<T*>(line(row));
    if (width == sizeof(T) && across == 1) {
      __builtin_memcpy(Inward ? cell : same_width, Inward ? same_width : cell, columns * sizeof(T));
    } else if (width == sizeof(T) && across == -1) {
      for (i64 j = 0; j < columns; ++j) (Inward ? cell[-j] : same_width[j]) = Inward ? same_width[j] : cell[-j];
    } else {
      for (u32 j = 0; j < columns; ++j) {
        if (Inward)
          cell[j * across] = T(read_symbol<T>(line(row), j, width));
        else
          write_symbol<T>(line(row), j, width, cell[j * across]);
      }
    }
  }
}
