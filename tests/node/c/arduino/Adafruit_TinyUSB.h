#pragma once

static SerialPort Serial;
