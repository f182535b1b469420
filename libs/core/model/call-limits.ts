/** What holds for a call on tags, whichever way it comes in. */
export const callLimits = {
  /** Characters. A device's name and a tag's have 1,024 each at most, so a longer path can only be a mistake. */
  pathLength: 4096,
  /** Over all the arrays that one call writes. */
  elements: 1_000_000,
} as const;

export const pathTooLong = `a tag path has ${callLimits.pathLength} characters at most`;
