/** The device has not answered, by the host's deadline or by the word of a gateway. The connection may be sound. */
export class DeviceTimeout extends Error {
  override readonly name = 'DeviceTimeout';
}
