/** How much a commit is wanted: by no one, for a watermark or a confirmation that someone may need, or for a result. */
export const Haste = { lazy: 0, soon: 1, prompt: 2 } as const;
export type Haste = (typeof Haste)[keyof typeof Haste];
