export { Series } from "./series.ts";
export type { FrameLike, MatrixLike, NumericArray, SeriesLike } from "./series.ts";
export type { Scaling } from "./scaling.ts";
