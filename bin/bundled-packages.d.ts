export const bundledPackages: readonly string[];
export const innerPackages: Readonly<Record<string, readonly string[]>>;
export const bundleFolder: URL;
export function bundleName(name: string): string;
export function checksumOfInputs(): string;
