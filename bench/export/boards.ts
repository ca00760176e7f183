/** Runs the `model.h` in a folder on simulated microcontrollers. It must be in f32. */
import { join } from "node:path";
import { runProgram } from "../../tools/external.ts";

export interface BoardRun {
  /** The output for each row. */
  outputs: number[][];
  /** What the whole program takes, without its stack. */
  flashBytes: number;
  ramBytes: number;
  /** For each step, if the simulator counts them. */
  cycles: number[] | null;
}

export interface Board {
  /** What its compiler's tools start with. */
  tools: string;
  flags: string[];
  /** C for `start`, `put`, `ticks` and `finish`. */
  support: string;
  simulator: string[];
  cyclesPerTick: number | null;
}

export const BOARDS: Record<string, Board> = {
  "ATmega328P in simavr": {
    tools: "avr-",
    flags: ["-mmcu=atmega328p"],
    support: `#include <avr/interrupt.h>
      #include <avr/sleep.h>
      static void start(void) { UCSR0B = 1 << TXEN0; TCCR1B = 1 << CS11 | 1 << CS10; }
      static void put(char c) { while (!(UCSR0A & 1 << UDRE0)); UDR0 = c; }
      static uint16_t ticks(void) { return TCNT1; }
      static void finish(void) { cli(); sleep_mode(); }`,
    simulator: ["simavr", "--mcu", "atmega328p", "--freq", "16000000"],
    cyclesPerTick: 64,
  },
  "Cortex-M3 in qemu": {
    tools: "arm-none-eabi-",
    flags: ["-mcpu=cortex-m3", "-mthumb", "-nostartfiles"]
      .concat("-Wl,--entry=main,--section-start=.vectors=0,-Ttext=0x100,-Tdata=0x20000000"),
    support: `int main(void);
      __attribute__((section(".vectors"), used))
      static int (*const vectors[])(void) = {(int (*)(void))0x20100000, main};
      static void host(int call, const void *with) {
        register int r0 __asm__("r0") = call;
        register const void *r1 __asm__("r1") = with;
        __asm__ volatile("bkpt 0xab" : "+r"(r0) : "r"(r1) : "memory");
      }
      static void start(void) {}
      static void put(char c) { host(3, &c); }
      static uint16_t ticks(void) { return 0; }
      static void finish(void) { host(0x18, (void *)0x20026); }`,
    simulator: ["qemu-system-arm", "-M", "mps2-an385", "-nic", "none", "-display", "none"]
      .concat("-monitor", "none", "-serial", "none", "-semihosting", "-kernel"),
    cyclesPerTick: null,
  },
};

const SIMULATOR_TIMEOUT_MS = 60_000;

/** Prints a line for each row: the ticks that it took, and the bits of each output. */
const harness = (support: string, rows: number[][]): string =>
  `#include "model.h"
  ${support}
  static const float ROWS[][INPUT_DIM] CISTERN_FLASH = {${rows.map((row) => `{${row}}`)}};
  static cistern_state state;
  static void word(uint32_t bits) {
    put('x');
    for (int shift = 28; shift >= 0; shift -= 4) {
      const int digit = bits >> shift & 15;
      put(digit < 10 ? '0' + digit : 'a' + digit - 10);
    }
  }
  int main(void) {
    start();
    cistern_restore(&state);
    for (int at = 0; at < ${rows.length}; at++) {
      union { float values[OUTPUT_DIM]; uint32_t bits[OUTPUT_DIM]; } output;
      float row[INPUT_DIM];
      for (int c = 0; c < INPUT_DIM; c++) row[c] = CISTERN_REAL(ROWS[at][c]);
      const uint16_t began = ticks();
      if (!cistern_step(&state, row, output.values)) break;
      word((uint16_t)(ticks() - began));
      for (int j = 0; j < OUTPUT_DIM; j++) word(output.bits[j]);
      put('\\n');
    }
    finish();
    return 0;
  }`;

export async function runOnBoard(board: Board, cwd: string, rows: number[][]): Promise<BoardRun> {
  const { tools, flags, support, simulator: [simulator, ...args], cyclesPerTick } = board;
  await Deno.writeTextFile(join(cwd, "board.c"), harness(support, rows));
  const strict = ["-std=gnu99", "-Os", "-ffp-contract=off", "-Wall", "-Wextra", "-Werror"];
  await runProgram(`${tools}gcc`, [...flags, ...strict, "board.c", "-o", "board.elf"], { cwd });
  const sizes = await runProgram(`${tools}size`, ["board.elf"], { cwd });
  const [text, data, bss] = sizes.split("\n")[1].trim().split(/\s+/).map(Number);
  const signal = AbortSignal.timeout(SIMULATOR_TIMEOUT_MS);
  const ran = await new Deno.Command(simulator, { args: [...args, "board.elf"], cwd, signal })
    .output();
  const printed = [ran.stdout, ran.stderr].map((bytes) => new TextDecoder().decode(bytes)).join("");
  const lines = (printed.match(/(x[\da-f]{8}){2,}/g) ?? [])
    .map((line) => Uint32Array.from(line.split("x").slice(1), (hex) => parseInt(hex, 16)));
  return {
    outputs: lines.map(({ buffer }) => [...new Float32Array(buffer, 4)]),
    flashBytes: text + data,
    ramBytes: data + bss,
    cycles: cyclesPerTick === null ? null : lines.map(([ticks]) => ticks * cyclesPerTick),
  };
}
