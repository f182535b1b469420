import type { AlarmConfig, Trigger } from '../../../libs/plant/model/alarms.ts';
import type { Keys } from '../../../libs/plant/schema/document.ts';
import { formatDuration } from '../../../libs/plant/schema/duration.ts';

/** An alarm in the plant file's own keys, for a diff. Most defaults are undefined. */
export function alarmKeys(alarm: AlarmConfig): Keys {
  const { device, tag, trigger, inputs, severity, severities, message, onDelayMs, offDelayMs, confirm } = alarm;
  return {
    tag: tag?.slice(device.length + 1),
    ...triggerKeys(trigger),
    // The same text reads other tags in another folder.
    inputs: trigger.kind === 'expression' ? inputs : undefined,
    severity,
    severities,
    message,
    onDelay: onDelayMs > 0 ? formatDuration(onDelayMs) : undefined,
    offDelay: offDelayMs > 0 ? formatDuration(offDelayMs) : undefined,
    confirm: confirm || undefined,
  };
}

function triggerKeys(trigger: Trigger): Keys {
  switch (trigger.kind) {
    case 'match':
      return { [trigger.negated ? 'notEquals' : 'equals']: trigger.value };
    case 'limit':
      return { ...trigger.limits, hysteresis: trigger.hysteresis || undefined };
    case 'rate': {
      const { perSecond, direction, windowMs, hysteresis } = trigger;
      return { rate: perSecond, direction, window: formatDuration(windowMs), hysteresis: hysteresis || undefined };
    }
    case 'quality':
      return { badQuality: true };
    case 'expression':
      return { expression: trigger.expression.text };
  }
}
