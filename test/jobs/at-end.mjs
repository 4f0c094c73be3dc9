/* What the default trigger does, written as a user would, which takes a job off the fast operators. */

import { customTrigger } from 'tidemark';

export const AT_END = customTrigger({
  onRecord(_record, _time, window) {
    if (window.end - 1 <= window.watermark) return 'fire';
    window.setTimer(window.end - 1);
    return 'continue';
  },
  onTimer: (time, window) => (time === window.end - 1 ? 'fire' : 'continue'),
  onMerge() {},
});
