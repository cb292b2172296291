; The mean of a list, or a default.
(define (mean readings [default 0.0])
  (if (null? readings)
      default
      (/ (apply + readings) (length readings))))

(display `(wind ,(mean '(7.5 12 -1e-2)) "m/s \"at sea\"" #\())
