/** Which machine an executable is for, from its ELF, Mach-O or PE header. */

/** In Deno's words where it has them, such as `{ arch: "aarch64", os: "linux" }`. */
export interface Platform {
  arch: string;
  os: string;
}

const ELF_MACHINES: Record<number, string> = { 3: "x86", 40: "arm", 62: "x86_64", 183: "aarch64" };
const MACH_CPUS: Record<number, string> = { 0x01000007: "x86_64", 0x0100000c: "aarch64" };
const PE_MACHINES: Record<number, string> = { 0x14c: "x86", 0x8664: "x86_64", 0xaa64: "aarch64" };

const MAGIC = { elf: 0x464c457f, machO: 0xfeedfacf, dos: 0x5a4d, pe: 0x4550 };
/** Where the fields that are read stand. */
const AT = { elfByteOrder: 5, elfMachine: 18, machCpu: 4, peHeader: 60, peMachine: 4 };
const SHORTEST_HEADER = 64;

/** Null when `bytes` do not start as an executable does. */
export function platformOf(bytes: Uint8Array): Platform | null {
  if (bytes.length < SHORTEST_HEADER) return null;
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const named = (os: string, names: Record<number, string>, code: number): Platform => (
    { arch: names[code] ?? `machine ${code}`, os }
  );
  if (view.getUint32(0, true) === MAGIC.elf) {
    const isLittleEndian = bytes[AT.elfByteOrder] === 1;
    return named("linux", ELF_MACHINES, view.getUint16(AT.elfMachine, isLittleEndian));
  }
  if (view.getUint32(0, true) === MAGIC.machO) {
    return named("darwin", MACH_CPUS, view.getUint32(AT.machCpu, true));
  }
  const pe = view.getUint32(AT.peHeader, true);
  const isPe = view.getUint16(0, true) === MAGIC.dos && pe + AT.peMachine + 2 <= bytes.length &&
    view.getUint32(pe, true) === MAGIC.pe;
  return isPe ? named("windows", PE_MACHINES, view.getUint16(pe + AT.peMachine, true)) : null;
}

/** The platform of a target triple. */
export function platformOfTarget(target: string): Platform {
  return { arch: target.split("-")[0], os: /linux|darwin|windows/.exec(target)![0] };
}

export function platformName(platform: Platform | null): string {
  return platform ? `${platform.arch} ${platform.os}` : "an unknown platform";
}
