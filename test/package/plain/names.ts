export const shout = (name: string): string => name.toUpperCase();
