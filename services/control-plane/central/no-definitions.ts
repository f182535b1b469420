/** A centre's first generation. */
export const noDefinitions = {
  file: 'shared.yaml',
  text: 'version: 1\nplant: centre\ngroups: {}\n',
  note: 'no shared definitions yet',
} as const;
