import { limits } from './limits.ts';

/** The folder of each device's own status nodes. */
export const statusFolder = '_status';

const unprintable = /[\p{Cc}\p{Cs}]/u;

/** For a name that makes no folders: a plant's, group's, device's or namespace's. */
export function nameProblem(name: string): string | undefined {
  if (name.length <= limits.nameLength && name.includes('/'))
    return `"${name}" must not hold "/", which separates folders in a path: use "-" or "_"`;
  return pathProblem(name);
}

/** For a name in which `/` makes folders. */
export function pathProblem(path: string): string | undefined {
  if (path.trim() === '') return 'the name is empty: give one';
  if (path.length > limits.nameLength) return `the name is longer than ${limits.nameLength} characters: shorten it`;
  if (unprintable.test(path)) return 'the name holds a control character, such as a tab or a line break: remove it';
  if (/^\s*\/|\/\s*(?:\/|$)/.test(path)) {
    return `"${path}" has an empty part: remove the leading, trailing or doubled "/"`;
  }
  return undefined;
}

export function tagNameProblem(name: string): string | undefined {
  if (name === statusFolder || name.startsWith(`${statusFolder}/`)) {
    return `"${statusFolder}" is reserved for the device's own status: choose another name`;
  }
  return pathProblem(name);
}
