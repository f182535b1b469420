function words(key: string, separator: string): string {
  return key.replace(/[A-Z]/g, (letter) => separator + letter.toLowerCase());
}

/** `grpcPort` gives `--grpc-port`. */
export function flagOf(key: string): string {
  return `--${words(key, '-')}`;
}

/** `grpcPort` gives `TAGBRIDGE_GRPC_PORT`. */
export function variableOf(key: string): string {
  return `TAGBRIDGE_${words(key, '_').toUpperCase()}`;
}
