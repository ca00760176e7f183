/** WAV: a column for each channel, with the samples as they are stored, and time in seconds. */
import { CisternError } from "../../support/mod.ts";
import { checkShape, type RawTable, type TableOptions } from "../../series/mod.ts";
import { type ArrayColumn, arrayTable } from "./columns.ts";
import { loadLibrary, parsing } from "./foreign.ts";
import { NUMBERS } from "./npy_types.ts";

const [PCM, FLOAT, A_LAW, MU_LAW, EXTENSIBLE] = [1, 3, 6, 7, 0xfffe];
/** A recorder that writes to a pipe cannot go back to fill in the length. */
const UNKNOWN_LENGTH = 0x7fff_f000;

/** What wavefile's objects have, which its types leave out. */
interface Wave {
  fmt: {
    audioFormat: number;
    numChannels: number;
    sampleRate: number;
    bitsPerSample: number;
    subformat: number[];
  };
  data: { chunkSize: number; samples: Uint8Array };
  container: string;
  fromALaw(): void;
  fromMuLaw(): void;
  getSamples(interleaved: true): Float64Array;
}

function samplesOf(wave: Wave): Float64Array {
  const { fmt: { audioFormat, subformat, numChannels, sampleRate }, data } = wave;
  const bits = Math.ceil(wave.fmt.bitsPerSample / 8) * 8;
  const coding = audioFormat === EXTENSIBLE ? subformat[0] : audioFormat;
  if (![PCM, FLOAT, A_LAW, MU_LAW].includes(coding) || coding === PCM && bits > 32) {
    throw new CisternError(
      `it is a WAV file in coding ${coding} with ${bits} bits, which is not read. Save it as PCM of up to 32 bits.`,
    );
  }
  if (data.samples.length < data.chunkSize && data.chunkSize < UNKNOWN_LENGTH) {
    throw new Error(`it has ${data.samples.length} of ${data.chunkSize} bytes of sound`);
  }
  const frame = numChannels * bits / 8;
  if (!(frame >= 1 && sampleRate > 0) || coding === FLOAT && ![32, 64].includes(bits)) {
    throw new Error("its channels, its rate or its sample size are impossible");
  }
  const rows = Math.floor(data.samples.length / frame);
  checkShape(rows, numChannels + 1);
  data.samples = data.samples.subarray(0, rows * frame);
  // The library takes the floats of an extensible file for integers.
  if (coding === FLOAT) {
    const view = new DataView(data.samples.buffer, data.samples.byteOffset);
    const [get, little] = [NUMBERS[`f${bits / 8}`], wave.container !== "RIFX"];
    return new Float64Array(rows * numChannels).map((_, at) => get(view, at * bits / 8, little));
  }
  if (coding === A_LAW) wave.fromALaw();
  if (coding === MU_LAW) wave.fromMuLaw();
  return wave.getSamples(true);
}

/** Reads a WAV file. */
export async function readWav(bytes: Uint8Array, options: TableOptions): Promise<RawTable> {
  const { WaveFile } = (await loadLibrary("wavefile")).default;
  const { samples, numChannels, sampleRate } = await parsing("WAV", bytes.length, () => {
    const wave = new WaveFile(bytes) as unknown as Wave;
    return { ...wave.fmt, samples: samplesOf(wave) };
  });
  const columns = Array.from({ length: numChannels }, (_, channel): ArrayColumn => ({
    name: "",
    at: (row) => samples[row * numChannels + channel],
  }));
  columns.push({ name: "seconds", at: (row) => row / sampleRate, declared: { axis: true } });
  return arrayTable(columns, samples.length / numChannels, options);
}
